"""The papers' differential inclusions: behaviour is instantaneous beside birth and death."""
