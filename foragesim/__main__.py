from foragesim.cli.main import main

main()
