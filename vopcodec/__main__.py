from vopcodec.cli.main import main

main()
