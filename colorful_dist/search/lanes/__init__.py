"""The kinds of question that the portfolio asks, and what they know in common."""
