"""The OhmPi open resistivity meter, over MQTT."""
