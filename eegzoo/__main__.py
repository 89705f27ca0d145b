from eegzoo.cli import main

main()
