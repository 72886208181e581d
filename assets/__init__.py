"""Dagster assets, and the steps that they run: ingest, plan, fit and publish."""
