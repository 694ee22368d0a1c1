alter table matches add column is_near_miss boolean;
alter table matches alter column is_near_miss type boolean using false;
alter table matches alter column is_near_miss set default false;
alter table matches alter column is_near_miss set not null;
