"""Every example runs, and the published studies give their checked values."""

import math
from importlib import resources

import numpy as np
import pytest
import scipy.stats
from pytest import approx

import mcstudio
from mcstudio.userplugins import EXAMPLES
