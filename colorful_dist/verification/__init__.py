"""A second opinion on an answer, from the problem's data and none of the solvers' code."""

from colorful_dist.verification.checks import Verification, check, refusal
from colorful_dist.verification.trust import Proof

__all__ = ["Proof", "Verification", "check", "refusal"]
