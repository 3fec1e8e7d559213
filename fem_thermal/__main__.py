from fem_thermal.cli import main

raise SystemExit(main())
