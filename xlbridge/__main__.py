from xlbridge.cli.main import main

main()
