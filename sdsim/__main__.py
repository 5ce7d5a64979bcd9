"""`python -m sdsim`."""

from sdsim._cli.main import main

main()
