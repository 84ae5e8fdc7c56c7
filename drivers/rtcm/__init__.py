"""RTCM 3: multiple signal messages (MSM 4 to 7) and ephemerides."""
