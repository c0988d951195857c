from quayplan.cli import main

main()
