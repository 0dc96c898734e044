"""Binary shape: 16x16 binary alpha blocks (BABs), their prediction and their arithmetic code."""
