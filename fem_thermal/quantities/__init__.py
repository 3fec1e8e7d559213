"""Units, tables and formulas. Inside the package every number is SI, and temperatures are in kelvin."""
