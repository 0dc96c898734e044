"""The command line: arguments and printing. Heavy modules are imported only once a verb runs."""
