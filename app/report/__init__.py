"""All drawing. The report is one page of HTML that plays a run: Python makes its data, and the scripts draw."""
