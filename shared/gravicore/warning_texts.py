"""Each warning's code and wording. A separate module, which the box loads only to show one."""

WORDING = """
accepted-beyond-limit The error exceeds its limit: only a relaxed rule accepts it
air-density-assumed Air density assumed, not measured
air-formula-range Air is outside the range of its density formula
air-sensor-overdue Air sensor calibration is overdue
balance-overdue Balance calibration is overdue
balance-too-coarse Balance is too coarse for this job
cap-leaks The capped pycnometer lost mass: extrapolate instead
clock-not-set Clock not set: the time may be wrong
deliveries-not-used Deliveries after the last one needed were not used
duplicates-disagree Repeats disagree with the pooled repeatability
early-part-used Evaporation slowed: only the early readings were used
errors-one-sign All errors have one sign and exceed half their limit
evaporation-from-quiet Evaporation taken from quiet stretches, not from blanks
failure-not-retested A point that failed as found has no test as left
few-deliveries Fewer than the ten deliveries of ISO 8655-6
few-pre-wets Fewer than the five pre-wettings of ISO 8655-6
few-repeats Fewer repeats than the plan asks for
flow-off-target A flow was outside the band of its test flow
flows-missing Not every test flow was measured
humidity-assumed Humidity assumed, not measured
judged-by-two-runs U of two runs is wide: each run was judged by itself
limit-too-wide The limit is over half the volume: is its unit right?
liquid-expansion-assumed The liquid's expansion was not given: U is widened
load-beyond-certificate Load is beyond the balance's certificate
loss-not-linear Evaporation was not linear: extrapolation is doubtful
no-evaporation-blank No blank: evaporation is not corrected
no-repeatability One reading: the uncertainty lacks repeatability
no-verdict No verdict: these readings cannot decide
other-liquid The liquid is not the pure water of ISO 8655-6
partial-test Not every volume and channel of a whole test is covered
plan-not-covered A channel, or the largest volume, was never tested
pulses-far-from-mass Count is over 10 % from the mass: were pulses lost?
raised-to-cmc U is the laboratory's CMC: the budget gives less
rig-too-uncertain The rig's U is more than a third of the limit
room-drift Room temperature drifted
room-range Room is outside the method's conditions
runs-below-q2 Runs were just below Q2, where the limit is wider
runs-outside-limit A single run exceeds its limit
runs-too-small The runs were smaller than the plan asks for
scatter-near-limit The random error is within the guard band of its limit
scatter-not-judged Too few repeats to judge the random error
span-too-wide The errors at two points differ by too much
step-unexplained Nobody has answered for a step on the pan
tap-water-assumed Tap water taken as pure: measure its factor
thermometer-overdue Water thermometer calibration is overdue
thermometer-too-uncertain A thermometer is too uncertain for ISO 8655-6
touch-without-water The vessel was touched and no water was added
trap-loss-assumed No blank was a whole cycle: U is widened
uncertainty-large U is more than a third of the limit
uncertainty-over-limit U is larger than the limit
water-air-differ Water and air differ by more than 0.5 C
water-drift Water temperature drifted
water-range Water is more than 5 C from the reference temperature
"""
