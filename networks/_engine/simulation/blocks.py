"""The two simulators of waits: the token game where jobs overtake, and else the vector one."""

from threading import Event

from networks._engine.token_game.waits import GameBlock, GameProgram
from networks._engine.vector_simulator.block import Block
from networks._engine.vector_simulator.program import Program

AnyProgram = Program | GameProgram


def new_block(
    program: AnyProgram, seed: int, stream: tuple[int, ...], stop: Event | None
) -> Block | GameBlock:
    if isinstance(program, GameProgram):
        return GameBlock(program, seed, stream, stop)
    return Block(program, seed, stream, stop)
