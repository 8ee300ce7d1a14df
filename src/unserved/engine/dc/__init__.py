"""The engine for networks with DC links: distribution factors, injection witnesses and an LP with lazy line limits."""
