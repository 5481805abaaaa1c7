"""Fit a PyTorch network, with its gradients and Hessian products from autograd.

    pip install torch && python examples/pytorch_model.py

The network's two linear layers in a row leave some directions of its weights undetermined, and the
result counts them.
"""

import torch
from torch.func import functional_call, grad, grad_and_value

import cqnam


def as_objective(model, loss):
    """`fun`, `x0` and `hessp` for a float64 model. `loss` takes a function that runs the model."""
    shapes = {name: weights.shape for name, weights in model.named_parameters()}

    def value(x):
        parts = x.split([shape.numel() for shape in shapes.values()])
        weights = {name: part.view(shapes[name]) for name, part in zip(shapes, parts, strict=True)}
        return loss(lambda *inputs: functional_call(model, weights, inputs))

    def fun(x):
        gradient, f = grad_and_value(value)(torch.from_numpy(x))
        return f.item(), gradient.numpy()

    def hessp(x, v):
        return grad(lambda x: grad(value)(x) @ torch.from_numpy(v))(torch.from_numpy(x)).numpy()

    return fun, torch.nn.utils.parameters_to_vector(model.parameters()).detach().numpy(), hessp


def train():
    """The result, and the largest error of the fitted network."""
    torch.manual_seed(0)
    inputs = torch.randn(50, 2, dtype=torch.float64)
    targets = torch.tanh(inputs @ torch.tensor([[0.8], [-0.5]], dtype=torch.float64) + 0.3)
    model = torch.nn.Sequential(
        torch.nn.Linear(2, 1), torch.nn.Linear(1, 1), torch.nn.Tanh()
    ).double()

    fun, x0, hessp = as_objective(model, lambda run: (run(inputs) - targets).square().mean())
    result = cqnam.minimize(fun, x0, jac=True, hessp=hessp)

    torch.nn.utils.vector_to_parameters(torch.tensor(result.x), model.parameters())
    return result, (model(inputs) - targets).abs().max().item()


if __name__ == "__main__":
    result, error = train()
    print(result)
    print(f"The largest error is {error:.1e}; {result.kernel.shape[1]} directions are flat.")
