"""What requests carry and answers hold. The services, the API and the client share these."""
