"""The tests of every method that those which run SciPy's code cannot pass, and why.

`running/test_borrowed.py` tests what holds for them instead.
"""

TNC, COBYLA, COBYQA, KRYLOV = ALL = ("tnc", "cobyla", "cobyqa", "trust-krylov")

EXEMPT = {
    "SciPy's test of convergence stops it sooner": {
        "test_every_form_of_gradient_leads_to_the_minimum": (COBYLA,),
        "test_a_value_that_is_not_finite_means_step_back": (TNC, COBYLA),
        "test_a_minimum_near_the_edge_of_the_domain_is_found": ALL,
        "test_args_reach_both_functions": (COBYLA,),
        "test_every_method_starts_at_the_earlier_point": (TNC, COBYLA),
        "test_fixed_variables": (TNC, COBYLA, COBYQA),
        "test_scipys_approximations_are_taken": (KRYLOV,),
        "test_tol_is_met_and_saves_calls": (TNC,),
    },
    "its steps are SciPy's": {
        "test_a_gradient_that_is_not_finite_means_step_back": (TNC, KRYLOV),
        "test_differences_stand_in_for_a_hessian_that_is_not_finite": (KRYLOV,),
        "test_an_indefinite_start": (KRYLOV,),
        "test_units_change_nothing": (KRYLOV,),
    },
    "its statuses and the meaning of its limits are SciPy's": {
        "test_a_function_that_is_finite_nowhere_is_reported": ALL,
        "test_maxiter": (COBYLA, COBYQA),
        "test_limits_that_just_suffice_change_nothing": (COBYLA,),
        "test_every_method_takes_one": (COBYLA,),
        "test_it_may_itself_call_minimize": (COBYLA,),
    },
    "its callback comes after each call": {
        "test_callback_gets_each_iterate_and_may_overwrite_it": (COBYQA,),
        "test_callback_may_ask_for_the_intermediate_result": (COBYQA,),
        "test_callback_may_be_a_built_in": (COBYQA,),
    },
    "SciPy runs it under a lock": {"test_it_may_itself_call_minimize": (COBYQA,)},
    "it is too slow at these sizes": {
        "test_the_same_input_gives_the_same_result_in_any_thread": (COBYLA, COBYQA),
    },
    "it has no verdict unless it is examined": {
        "test_the_report_is_short_and_says_the_outcome": ALL,
        "test_each_solve_is_that_of_minimize": ALL,
    },
}
# These hold with a separate gradient. A point that serves only a difference is never the best seen.
BEST_POINT = (
    "test_maxiter",
    "test_maxfev_holds_wherever_in_the_run_it_falls",
    "test_stop_iteration_ends_the_run",
    "test_it_is_the_least_value_seen",
)


def exemption(item):
    """The reason, if this test is not for its method."""
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    method = parameters.get("method", parameters.get("name"))
    for reason, tests in EXEMPT.items():
        if method in tests.get(item.originalname, ()):
            return reason
    if method in (TNC, KRYLOV) and item.originalname in BEST_POINT:
        jac = parameters.get("jac")
        if not (callable(jac) or parameters.get("exact") or (jac and method == TNC)):
            return "the points of its differences are not candidates for the best"
    return None
