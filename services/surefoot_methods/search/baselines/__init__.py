"""The simple methods that Sriver (2004, section 5.2) compares pattern search with."""
