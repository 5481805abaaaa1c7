"""Comparing a campaign's runs, and the page that shows the comparison."""
