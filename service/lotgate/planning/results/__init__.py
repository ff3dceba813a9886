"""What a plan hands out: releases, the forecast, and dispatch advice."""
