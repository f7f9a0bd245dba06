"""The documentation of keywords that the constructors of frames and of arrays have in common."""

STATED = """
cov : None or "independent", optional
    None allows any dependence between candidates, as when they share test questions.
missing : {"raise", "drop"}, default "raise"
    What to do with a count whose trials or exposure are missing.
"""
EXPOSURE = """
exposure : optional
    In place of ``trials``, and given like it: the person-years, the area or the expected count in
    which the events occurred. The counts are then Poisson, and the estimate is count / exposure.
"""
METRIC = """
metric : callable
    Called as ``metric(truth, values)``, or without a truth as ``metric(values)``, and returns one
    number. It gets copies as NumPy arrays, or as Series if it needs their methods. The metrics of
    scikit-learn and the correlations of SciPy can be passed as they are.
"""
METRIC_SCALE = """
scale : {"logit", "fisher_z", "log", "natural"}, optional
    The scale on which the errors are about normal: "logit" for values from 0 to 1, "fisher_z" from
    -1 to 1, "log" above 0, and "natural" for any values. A metric of scikit-learn or SciPy gets the
    one that fits, and any other gets "natural", which adjusts for skew. Results are in the metric's
    own units on every scale, ``se`` and ``max_gap`` too.
"""
REPLICATE_SCALE = """
scale : {"log", "logit", "fisher_z", "natural"}, optional
    The scale on which the replicates are about normal. Their mean and their standard deviation
    ``se`` are taken there. Replicates, estimates and intervals are on the natural scale.
"""
PER = """
per : float or duration, optional
    A slope is per year if the times are dates, and otherwise per unit of time. A number
    multiplies it: 10 gives a trend per decade. With dates, a duration such as
    ``pd.Timedelta(days=7)`` gives the change over that span.
"""
FITTING = """
joint : bool, default False
    Use the dependence between the candidates, estimated by resampling their residuals.
cov : None or "independent", optional
    None allows any dependence between the candidates.
missing : {"raise", "drop"}, default "raise"
    What to do with a candidate that has too few samples for a standard error.
"""
REGRESSOR = """
x : DataArray, Series, array or str
    One time series; or a field, which is matched cell by cell and broadcast where it lacks
    dimensions; or the name of a coordinate. It is aligned by its labels, or without labels by
    position. A time counts only where both have a value.
time_dim : hashable or list
    The dimension of time, or a coordinate along it; or several that make a date.
dim : hashable or list, optional
    The dimensions that compete; the others are groups. By default, all.
"""
DIM = """
dim : hashable or list, optional
    The dimensions that compete; the others are groups. By default, all.
"""
SAMPLING = """
joint : bool, default False
    Use the dependence between candidates that share their units, estimated by resampling.
    Candidates whose units differ from most others' are still covered, by the union (Bonferroni)
    bound.
bounds : (low, high), optional
    Limits that every observation must respect. Gaffke's bound then replaces Student's t, and is
    valid for any sample size and distribution. ``se`` is then the most that it can be, (high - low)
    / 2√n.
cov : None or "independent", optional
    None allows any dependence between the candidates.
missing : {"raise", "drop"}, default "raise"
    What to do with a candidate that has one observation, and so no standard error.
skew : "auto", False or float, default "auto"
    "auto" widens the confidence intervals on the side of the long tail if the leading candidates'
    samples are skewed. Samples of only 0 and 1 get the exact intervals of ``from_counts``. False
    gives Student's t alone. A number states the skewness of one observation.
"""
SERIAL = """
serial : "auto", bool or float, default "auto"
    "auto" estimates the autocorrelation and adjusts for it if the samples are labelled by dates or
    a usual name for time. True also adjusts samples without such labels, in their given order.
    False never adjusts. A number states the lag-1 autocorrelation, at the usual time step.
season : {"month", "quarter", "dayofyear", "dayofweek", "hour"}, optional
    Adjust for this seasonal cycle, by fitting a mean for each season. The samples must have dates.
"""
ON_FRAMES = """
cluster : hashable or list, optional
    A column or index level within which rows are dependent, such as a class or a user. The
    estimate stays the mean over rows. Clusters that candidates share pair them. A ``unit`` may
    then repeat, and must lie within one cluster.
weights : hashable, optional
    A column of sampling or importance weights; the estimate is the weighted mean. They are not
    counts of repeated rows. For wide data it may be a frame with the same rows and columns.
denominator : hashable, optional
    A column, or a frame as for ``weights``. The estimate is sum(value) / sum(denominator).
covariates : hashable or list, optional
    Columns that were measured before randomisation, to adjust for (CUPED). Each estimate is moved
    to its group's mean of them. A column of text or categories gets a term for each level.
strata : hashable or list, optional
    A column or index level of fixed strata, such as a benchmark's tasks, within which the units or
    clusters were drawn. It changes the standard error and not the estimate. Every candidate needs
    two units in each of its group's strata.
"""
ON_ARRAYS = """
cluster : hashable, DataArray or list, optional
    A coordinate along the samples within which they are dependent. The estimate stays the mean
    over samples.
weights : hashable or DataArray, optional
    Sampling or importance weights, broadcast by name; the estimate is the weighted mean.
denominator : hashable or DataArray, optional
    The estimate is sum(value) / sum(denominator).
covariates : hashable, DataArray or list, optional
    What was measured before randomisation, to adjust for (CUPED). Each estimate is moved to its
    group's mean of them. Text gets a term for each level. A dask array is then loaded at once.
strata : hashable, DataArray or list, optional
    A coordinate or a sample dimension of fixed strata, such as a benchmark's tasks, within which
    the samples or clusters were drawn. It changes the standard error and not the estimate. Every
    cell needs two samples in each of its group's strata.
"""
AVERAGING = """
average : {"micro", "macro"}, default "micro"
    "macro" gives each of the ``strata`` the same weight, as a benchmark's mean over its tasks does.
equal_var : bool or "moderated", default False
    For few replicates that are about normal. True pools the variance within each group;
    "moderated" shrinks each variance towards the others'. Where units are shared, differences
    take the variance of the two-way residuals. Skew and autocorrelation are then not adjusted for.
"""
