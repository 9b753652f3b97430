"""The two simulators of waits: the token game where jobs overtake, and else the vector one."""

from threading import Event

from networks._engine.token_game.board import Board
from networks._engine.token_game.waits import GameBlock
from networks._engine.vector_simulator.block import Block
from networks._engine.vector_simulator.program import Program

AnyProgram = Program | Board


def new_block(
    program: AnyProgram, seed: int, stream: tuple[int, ...], stop: Event | None
) -> Block | GameBlock:
    if isinstance(program, Board):
        return GameBlock(program, seed, stream, stop)
    return Block(program, seed, stream, stop)
