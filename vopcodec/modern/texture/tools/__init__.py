"""The coding tools. Each works on the samples and the mask that it is given, and knows nothing of streams."""
