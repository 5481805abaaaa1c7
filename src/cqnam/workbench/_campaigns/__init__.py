"""Making a campaign's runs: its plan, and the processes that carry it out."""
