#include "textflag.h"

// func passingAVX2(blocks [][8]float32, unit []float32) uint64
//
// It is passingPortable, a row to an instruction. Neither slice is empty.
TEXT ·passingAVX2(SB), NOSPLIT, $0-56
	MOVQ blocks_base+0(FP), SI
	MOVQ blocks_len+8(FP), DI
	SHLQ $5, DI
	ADDQ SI, DI                // the end of the blocks
	MOVQ unit_base+24(FP), R8
	MOVQ unit_len+32(FP), R9
	XORQ AX, AX                // the bits so far
	XORQ CX, CX                // where the next block's go

block:
	VXORPS Y0, Y0, Y0
	XORQ   BX, BX

row:
	VBROADCASTSS (R8)(BX*4), Y1
	VFMADD231PS  (SI), Y1, Y0
	ADDQ         $32, SI
	INCQ         BX
	CMPQ         BX, R9
	JLT          row

	VCMPPS    $13, (SI), Y0, Y0 // the dot product is at least the least fit
	VMOVMSKPS Y0, DX
	SHLQ      CX, DX
	ORQ       DX, AX
	ADDQ      $8, CX
	ADDQ      $32, SI
	CMPQ      SI, DI
	JB        block

	VZEROUPPER
	MOVQ AX, ret+48(FP)
	RET
