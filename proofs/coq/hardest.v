(* No p has a higher threshold than 1/2, and above the threshold state evolution tends to 0.
   Check half.v first: it has the definitions. *)
From Coq Require Import Reals Lra Psatz.
From Coquelicot Require Import Coquelicot.
Require Import half.
Open Scope R_scope.

Definition half_is_hardest := forall p, 0 < p < 1 ->
  exists k top, is_threshold p (1 - p) k /\ is_threshold (1 / 2) (1 / 2) top /\ k <= top.

(* The paper's scalar iteration is a' = phi(a) / kappa. After its change of variables, phi(a) is
   the mean of a * F at x = 1 / sqrt a. *)
Definition succeeds_above := forall p k kappa (a y : nat -> R),
  0 < p < 1 -> is_threshold p (1 - p) k -> k < kappa ->
  (forall t, 0 < a t /\ is_mean (F p (1 - p) (/ sqrt (a t))) (y t) /\ a (S t) = a t * y t / kappa) ->
  0 < kappa -> is_lim_seq a 0.

(* The rest is the proof of those statements. *)

Lemma paired_shares p u : 0 < p < 1 -> 0 < u ->
  p * (1 - p) / (p * u + (1 - p) * / u) + p * (1 - p) / (p * / u + (1 - p) * u)
  <= 2 * (1 / 2 * (1 / 2) / (1 / 2 * u + 1 / 2 * / u)).
Proof.
  intros Hp Hu. assert (0 < u * u) by nra.
  assert (0 < p * u * u + (1 - p)) by nra. assert (0 < p + (1 - p) * u * u) by nra.
  apply Rminus_le_0.
  replace (_ - _) with ((2 * p - 1) ^ 2 * (u * (u * u))
                        / ((p * u * u + (1 - p)) * (p + (1 - p) * u * u) * (u * u + 1)))
    by (field; lra).
  apply Rdiv_le_0_compat.
  - apply Rmult_le_pos; [apply pow2_ge_0 | nra].
  - repeat apply Rmult_lt_0_compat; lra.
Qed.

Lemma paired p x g : 0 < p < 1 ->
  weighted p (1 - p) x g + weighted p (1 - p) x (- g) <= 2 * weighted (1 / 2) (1 / 2) x g.
Proof.
  intros Hp. unfold weighted. rewrite gauss_even, !F_as_product by lra. unfold mix.
  rewrite Ropp_involutive. replace (- g * x / 2) with (- (g * x / 2)) by field. rewrite exp_Ropp.
  pose proof (paired_shares p _ Hp (exp_pos (g * x / 2))) as H.
  assert (Hrest : 0 <= x ^ 2 * exp (- x ^ 2 / 8) * gauss g).
  { apply Rmult_le_pos; [apply Rmult_le_pos; [apply pow2_ge_0 | left; apply exp_pos] |].
    left. apply gauss_pos. }
  apply (Rmult_le_compat_l _ _ _ Hrest) in H. lra.
Qed.

Lemma mean_below_half p x y z : 0 < p < 1 ->
  is_mean (F p (1 - p) x) y -> is_mean (F (1 / 2) (1 / 2) x) z -> y <= z.
Proof.
  intros Hp Hy Hz. apply mean_is_lub in Hy, Hz; try lra. apply Hy. intros v [a [Ha ->]].
  apply Rle_trans with (RInt (weighted (1 / 2) (1 / 2) x) (- a) a); [| apply Hz; now exists a].
  assert (Hf : smooth (weighted p (1 - p) x)) by (apply weighted_smooth; lra).
  assert (H : RInt (weighted p (1 - p) x) (- a) a <= 2 * RInt (weighted (1 / 2) (1 / 2) x) (- a) a
                + -1 * RInt (fun g => weighted p (1 - p) x (- g)) (- a) a).
  { apply below_a_mixture; [assumption | apply weighted_smooth; lra | now apply mirrored_smooth | lra |].
    intros g. pose proof (paired p x g Hp). lra. }
  rewrite mirrored, Ropp_involutive in H by assumption. lra.
Qed.

Theorem hardest : half_is_hardest.
Proof.
  intros p Hp. destruct enclosure as [top [Htop _]].
  assert (Hmean : forall x, exists y, is_mean (F p (1 - p) x) y).
  { intros x. destruct (mean_exists p (1 - p) ltac:(lra) x) as [y [Hy _]]. now exists y. }
  set (values := fun y => exists x, 0 < x /\ is_mean (F p (1 - p) x) y).
  assert (Hall : is_upper_bound values top).
  { intros y [x [Hx Hy]]. destruct Htop as [Hhalf [Hub _]]. destruct (Hhalf x Hx) as [z Hz].
    apply Rle_trans with z; [now apply (mean_below_half p x) | apply Hub; now exists x]. }
  destruct (completeness values) as [k Hk]; [now exists top | |].
  - destruct (Hmean 1) as [y Hy]. exists y, 1. split; [lra | assumption].
  - exists k, top. split; [split; auto | split; [assumption | now apply Hk]].
Qed.

Theorem success : succeeds_above.
Proof.
  intros p k kappa a y Hp [_ [Hub _]] Hk Hstep Hkappa.
  assert (Hshrinks : forall t, a (S t) <= k / kappa * a t).
  { intros t. destruct (Hstep t) as [Ha [Hy ->]].
    assert (y t <= k).
    { apply Hub. exists (/ sqrt (a t)). split; [now apply Rinv_0_lt_compat, sqrt_lt_R0 | assumption]. }
    apply Rle_div_l; [assumption |]. replace (_ * kappa) with (k * a t) by (field; lra). nra. }
  assert (0 < k / kappa).
  { pose proof (Hshrinks O). destruct (Hstep O) as [? _], (Hstep 1%nat) as [? _]. nra. }
  apply is_lim_seq_le_le with (fun _ => 0) (fun t => a O * (k / kappa) ^ t).
  - intros t. split; [left; apply Hstep |].
    induction t; simpl; [lra | pose proof (Hshrinks t); nra].
  - apply is_lim_seq_const.
  - replace (Finite 0) with (Rbar_mult (a O) 0) by (simpl; f_equal; ring).
    apply is_lim_seq_scal_l, is_lim_seq_geom. rewrite Rabs_pos_eq by lra. apply Rlt_div_l; lra.
Qed.

Print Assumptions hardest.
Print Assumptions success.
