from rotorlife_services.cli import main

main()
