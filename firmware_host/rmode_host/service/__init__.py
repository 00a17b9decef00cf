"""What the services share: ports, alarms, the web server, metrics, and starting and stopping."""
