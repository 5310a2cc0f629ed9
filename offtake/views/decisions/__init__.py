"""Findings, figures and pages for fitting, sensitivity and tuning."""
