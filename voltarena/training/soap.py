"""Adam in the eigenbases of each layer's gradients. See Vyas et al., *SOAP: improving and
stabilizing Shampoo using Adam*.

What a kWh is worth is a small part of what a unit earns, and Adam is slow to learn so weak a
signal. With layers this narrow, the rotations cost little.
"""

from typing import Any

import torch
from torch import Tensor, nn

#: How quickly the averages follow: of gradients, of their squares, and of their outer products.
MOMENTUM, SQUARES, PRODUCTS = 0.05, 0.01, 0.02
#: The bases are renewed after these first steps, and then at this interval.
FIRST_RENEWALS, RENEWAL_STEPS = (1, 10), 40


class Soap(torch.optim.Optimizer):
    """A layer's weights and biases are one matrix, whose state is filed under the weights."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__(network.parameters(), {"lr": 0.0})
        owned = ([*module.parameters(recurse=False)] for module in network.modules())
        self._layers = [parameters for parameters in owned if parameters]

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        rate = self.param_groups[0]["lr"]
        for parameters in self._layers:
            gradients = [
                each.grad.view(len(each), -1) for each in parameters if each.grad is not None
            ]
            if not gradients:
                continue
            change = _change(torch.hstack(gradients), self.state[parameters[0]])
            parts = change.split([each.shape[1] for each in gradients], dim=1)
            for parameter, part in zip(parameters, parts, strict=True):
                parameter.sub_(part.reshape(parameter.shape), alpha=rate)


def _change(gradient: Tensor, state: dict[str, Tensor]) -> Tensor:
    if not state:
        rows, columns = gradient.shape
        state["step"] = torch.tensor(0.0)
        state["mean"], state["square"] = torch.zeros_like(gradient), torch.zeros_like(gradient)
        state["rows"], state["columns"] = (
            gradient.new_zeros(rows, rows),
            gradient.new_zeros(columns, columns),
        )
    step = int(state["step"].add_(1))
    state["rows"].lerp_(gradient @ gradient.T, PRODUCTS)
    state["columns"].lerp_(gradient.T @ gradient, PRODUCTS)
    if step in FIRST_RENEWALS or step % RENEWAL_STEPS == 0:
        for basis, products in (("left", "rows"), ("right", "columns")):
            state[basis] = torch.linalg.eigh(state[products].double())[1].float().contiguous()
    left, right = state["left"], state["right"]
    state["mean"].lerp_(gradient, MOMENTUM)
    state["square"].lerp_((left.T @ gradient @ right).square_(), SQUARES)
    size = (state["square"] / (1 - (1 - SQUARES) ** step)).sqrt_().add_(1e-6)
    return left @ (left.T @ state["mean"] @ right).div_(size).clamp_(-1, 1) @ right.T
