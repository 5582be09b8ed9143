"""The table of methods, the rule that goes down it, and the methods that rest on all others."""
