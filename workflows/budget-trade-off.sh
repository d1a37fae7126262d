#!/usr/bin/env bash
# What does more money buy? Sweeps the budget for a generated city and draws the curve.
# Usage: workflows/budget-trade-off.sh [FLAGS FOR batch]
set -euo pipefail
study=runs/budget-trade-off

colorful-dist example "$study/city" >/dev/null
colorful-dist batch "$study/city/job.toml" --out "$study/results" --gap 0.03 \
    --sweep constraint.budget=150,200,250,300,400,500 "$@"
colorful-dist report "$study/results"
