"""Where reports and events go. Every output implements `base.Output`."""
