"""The methods whose memory integrals separate into mode functions: small systems of ODEs."""
