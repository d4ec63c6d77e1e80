from wdsmoo.cli import main

main()
