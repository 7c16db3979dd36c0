from largen.cli import main

raise SystemExit(main())
