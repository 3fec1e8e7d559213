"""Problems with known answers, solved through the public interface."""

from fem_thermal.runtime import load_dolfinx

load_dolfinx()
