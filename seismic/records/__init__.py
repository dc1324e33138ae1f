"""From shot records to a draft of their picks."""
