from fmsim.cli import main

main()
