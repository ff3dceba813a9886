"""`python -m lotgate_sim`."""

from lotgate_sim.cli.main import main

if __name__ == "__main__":
    main()
