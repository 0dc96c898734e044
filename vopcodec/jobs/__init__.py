"""Work from files to files, as the verbs do it, with no printing."""
