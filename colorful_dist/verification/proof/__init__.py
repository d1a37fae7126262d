"""Checking a proof of the whole bound, as docs/proof.md describes it."""
