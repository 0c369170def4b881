"""All that earlier releases need, chosen by the version that a run has stored. No analysis imports it."""
