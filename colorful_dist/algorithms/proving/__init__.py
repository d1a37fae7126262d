"""A refutation that is written down step by step, for a checker that trusts none of this."""
