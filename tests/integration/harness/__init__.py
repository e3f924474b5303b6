"""What the integration tests share: processes, X servers, peers and an independent client."""
